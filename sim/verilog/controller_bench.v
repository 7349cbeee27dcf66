// The controller between its ADC and its switch nodes. Python wakes once for each ADC burst.
`timescale 1ns / 1ps
module bench;
  `include "parameters.vh"

  reg clk = 0, rst = 1;
  always #(HALF_PERIOD_NS) clk = !clk;
  reg [47:0] cycle  /*verilator public_flat_rd*/ = 0;
  always @(posedge clk) begin
    cycle <= cycle + 1;
    rst <= cycle < 4;
  end

  reg [25:0] idle_cycles  /*verilator public_flat_rw*/ = 0;
  reg [27:0] patrol_ticks  /*verilator public_flat_rw*/ = 0;
  reg [FRAMES*64-1:0] codes  /*verilator public_flat_rw*/ = 0;
  wire burst  /*verilator public_flat_rd*/;
  wire [CELLS-1:0] n  /*verilator public_flat_rd*/;
  wire [CELLS-1:0] p  /*verilator public_flat_rd*/;
  wire [CELLS-1:0] t  /*verilator public_flat_rd*/;
  wire [31:0] link_hash  /*verilator public_flat_rd*/;
  wire [31:0] unsafe_states  /*verilator public_flat_rd*/;
  wire [31:0] adc_errors, panel_errors;
  wire refused;
  wire [31:0] pin_errors  /*verilator public_flat_rd*/ = adc_errors + panel_errors + refused;

  wire cnv, sck, din, sdo, link_clock, link_data, link_reset, note_valid;
  wire [36:0] note;

  pvweave_controller controller (
      .clk(clk), .rst(rst),
      .adc_cnv(cnv), .adc_sck(sck), .adc_din(din), .adc_sdo(sdo),
      .link_clock(link_clock), .link_data(link_data), .link_reset(link_reset),
      .status_heartbeat(), .status_searching(), .status_fault(), .status_refused(refused),
      .notes_valid(note_valid), .notes_payload(note),
      .idle_cycles(idle_cycles), .patrol_ticks(patrol_ticks)
  );

  ad7949 #(.FRAMES(FRAMES)) adc (
      .cnv(cnv), .sck(sck), .din(din), .sdo(sdo), .codes(codes), .burst(burst), .errors(adc_errors)
  );

  panel #(
      .CELLS(CELLS), .ADDRESS_BITS(ADDRESS_BITS), .DEAD_NS(DEAD_NS), .SETTLE_NS(SETTLE_NS)
  ) panel (
      .link_clock(link_clock), .link_data(link_data), .link_reset(link_reset), .sample(cnv),
      .n(n), .p(p), .t(t),
      .link_hash(link_hash), .unsafe_states(unsafe_states), .errors(panel_errors)
  );

  // The controller's notes with their cycles, in a ring that Python empties at each burst.
  reg [84:0] notes[0:NOTE_SLOTS-1]  /*verilator public_flat_rd*/;
  reg [31:0] note_count  /*verilator public_flat_rd*/ = 0;
  always @(posedge clk)
    if (note_valid) begin
      notes[note_count%NOTE_SLOTS] <= {cycle, note};
      note_count <= note_count + 1;
    end
endmodule
