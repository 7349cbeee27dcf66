// Plays recorded wires, damaged or not, to a row of nodes, and records their gates.
`timescale 1ns / 1ps
module bench;
  `include "link.vh"
  reg [STEPS-1:0] clocks  /*verilator public_flat_rw*/ = 0;
  reg [STEPS-1:0] datas  /*verilator public_flat_rw*/ = 0;
  reg [STEPS-1:0] resets  /*verilator public_flat_rw*/ = 0;
  reg asked  /*verilator public_flat_rw*/ = 0;
  reg played  /*verilator public_flat_rd*/ = 0;
  // For each gate, the steps at which it changed.
  reg [STEPS-1:0] changes[0:3*CELLS-1]  /*verilator public_flat_rd*/;

  reg clock = 0, data = 0, reset = 1;
  wire [3*CELLS-1:0] gates;
  genvar i;
  for (i = 0; i < CELLS; i = i + 1) begin : cells
    localparam [ADDRESS_BITS-1:0] ADDRESS = i;
    `NODE node (
        .link_clock(clock), .link_data(data), .link_reset(reset), `MORE_PINS
        .address(ADDRESS), .n_gate(gates[3*i]), .p_gate(gates[3*i+1]), .t_gate(gates[3*i+2])
    );
  end

  integer step, gate;
  reg [3*CELLS-1:0] known;
  always begin
    #1 wait (asked != played);
    reset = 1;
    #1 known = gates;
    for (gate = 0; gate < 3 * CELLS; gate = gate + 1) changes[gate] = 0;
    for (step = 0; step < STEPS; step = step + 1) begin
      // Within a step the data moves first, so that the nodes see no race.
      if ({data, reset} != {datas[step], resets[step]}) begin
        {data, reset} = {datas[step], resets[step]};
        #1;
      end
      if (clock != clocks[step]) begin
        clock = clocks[step];
        #1;
      end
      if (gates != known)
        for (gate = 0; gate < 3 * CELLS; gate = gate + 1)
          changes[gate][step] = gates[gate] ^ known[gate];
      known = gates;
    end
    played = asked;
  end
endmodule
