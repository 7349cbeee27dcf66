// One switch node for each cell on the three wires, and a watch on every state of their gates.
`timescale 1ns / 1ps
module panel #(
    parameter CELLS = 8,
    parameter ADDRESS_BITS = 3,
    parameter DEAD_NS = 0,
    parameter SETTLE_NS = 0
) (
    input wire link_clock,
    input wire link_data,
    input wire link_reset,
    // Rises as the ADC takes a sample.
    input wire sample,
    // 1 is closed.
    output wire [CELLS-1:0] n,
    output wire [CELLS-1:0] p,
    output wire [CELLS-1:0] t,
    // Of every bit on the link so far.
    output reg [31:0] link_hash = 0,
    output integer unsafe_states = 0,
    output integer errors = 0
);
  wire [CELLS-1:0] p_gate;
  assign p = ~p_gate;

  genvar i;
  for (i = 0; i < CELLS; i = i + 1) begin : cells
    localparam [ADDRESS_BITS-1:0] ADDRESS = i;
    pvweave_node node (
        .link_clock(link_clock), .link_data(link_data), .link_reset(link_reset),
        .address(ADDRESS), .n_gate(n[i]), .p_gate(p_gate[i]), .t_gate(t[i])
    );
  end

  task breach(input [8*32-1:0] what);
    begin
      if (errors < 5) $display("pin error: %0s at %0.0f ns", what, $realtime);
      errors = errors + 1;
    end
  endtask

  real opened = -1e12, moved = -1e12;
  reg [3*CELLS-1:0] known = 0;
  wire [3*CELLS-1:0] closed = {n, p, t};

  always @(posedge link_clock) link_hash <= link_hash * 31 + link_data + 1;

  // A gate can change at these two edges only. It is read once all three of a node have changed.
  always @(posedge link_clock or posedge link_reset) begin
    #1;
    if (closed != known) begin
      if (|(t & (n | p >> 1)) || t[CELLS-1]) unsafe_states = unsafe_states + 1;
      if (|(known & ~closed)) opened = $realtime;
      if (|(closed & ~known) && $realtime - opened < DEAD_NS) breach("dead time too short");
      moved = $realtime;
      known = closed;
    end
  end

  always @(posedge sample) if ($realtime - moved < SETTLE_NS) breach("sample before settling");
endmodule
