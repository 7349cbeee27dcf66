// One pin for each gate.
`timescale 1ns / 1ps
`include "panel.vh"
module panel #(
    parameter CELLS = 8,
    parameter ADDRESS_BITS = 3,
    parameter DEAD_NS = 0,
    parameter SETTLE_NS = 0
) (
    input wire [3*CELLS-1:0] link_gates,
    // Rises as the ADC takes a sample.
    input wire sample,
    // While high, as during a trip, the switches may open under a reading.
    input wire cut,
    // Each node's three switches; 1 is closed.
    output wire [CELLS-1:0] n,
    output wire [CELLS-1:0] p,
    output wire [CELLS-1:0] t,
    output reg [31:0] link_hash = 0,
    output integer unsafe_states = 0,
    output integer errors = 0
);
  `include "panel_watch.vh"

  genvar i;
  for (i = 0; i < CELLS; i = i + 1) begin : cells
    assign {t[i], p[i], n[i]} = link_gates[3*i+:3] ^ ACTIVE_LOW;
  end

  always @(closed) begin
    #1;
    if (cut !== 1'b1) hash_changes;
    watch;
  end
endmodule
