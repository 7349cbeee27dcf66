// The ADC interface and the ADC.
`timescale 1ns / 1ps
module bench (
    input wire clk,
    input wire rst,
    input wire request,
    input wire settled
);
  `include "parameters.vh"
  reg [FRAMES*64-1:0] codes = 0;
  wire cnv, sck, din, sdo, done, burst;
  wire [4*(14+$clog2((FRAMES-3)/4))-1:0] sums;
  wire [13:0] scatter;
  wire [3:0] saturated;
  wire [31:0] errors;

  block acquisition (
      .clk(clk), .rst(rst), .pins_cnv(cnv), .pins_sck(sck), .pins_din(din), .pins_sdo(sdo),
      .request(request), .settled(settled), .done(done),
      .sums(sums), .scatter(scatter), .saturated(saturated)
  );

  ad7949 #(.FRAMES(FRAMES)) adc (
      .cnv(cnv), .sck(sck), .din(din), .sdo(sdo), .codes(codes), .burst(burst), .errors(errors)
  );
endmodule
