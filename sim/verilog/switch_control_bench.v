// The switch control and its nodes. The ADC is taken to sample the moment that all has settled.
`timescale 1ns / 1ps
module bench (
    input wire clk,
    input wire rst,
    input wire [19:0] runs_payload,
    input wire runs_valid
);
  `include "parameters.vh"
  wire runs_ready, settled, refused, link_clock, link_data, link_reset;
  wire [CELLS-1:0] n, p, t;
  wire [31:0] link_hash, unsafe_states, errors;

  block control (
      .clk(clk), .rst(rst),
      .runs_payload(runs_payload), .runs_valid(runs_valid), .runs_ready(runs_ready),
      .settled(settled), .refused(refused),
      .link_clock(link_clock), .link_data(link_data), .link_reset(link_reset)
  );

  panel #(
      .CELLS(CELLS), .ADDRESS_BITS(ADDRESS_BITS), .DEAD_NS(DEAD_NS), .SETTLE_NS(SETTLE_NS)
  ) panel (
      .link_clock(link_clock), .link_data(link_data), .link_reset(link_reset), .sample(settled),
      .n(n), .p(p), .t(t), .link_hash(link_hash), .unsafe_states(unsafe_states), .errors(errors)
  );
endmodule
