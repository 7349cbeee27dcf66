// An AD7949 at its pins: read and write after conversion, no busy indicator, VDD below 4.5 V.
// It counts every breach of the datasheet's timing, and drives rubbish while its output is invalid.
`timescale 1ns / 1ps
module ad7949 #(parameter FRAMES = 67) (
    input wire cnv,
    input wire sck,
    input wire din,
    output wire sdo,
    // What inputs 0 to 3 convert to in each frame of a burst, 16 bits each.
    input wire [FRAMES*64-1:0] codes,
    // Toggles as the first conversion after a pause starts.
    output reg burst = 0,
    output integer errors = 0
);
  localparam real T_CONV = 3200, T_ACQ = 1800, T_CYC = 5000, T_SCK_PHASE = 12, T_SCK_PERIOD = 26;
  localparam real T_CNV_TO_SCK = 10, T_DIN = 5, T_EN = 21, T_DSDO = 24, PAUSE = 8000;
  localparam [13:0] RUBBISH = 14'h2AAA;

  real cnv_rose = -1e9, cnv_fell = -1e9, sck_rose = -1e9, sck_fell = -1e9, din_moved = -1e9;
  integer frame = 0, conversions = 0, bits = 0;
  reg [13:0] shifted_in = 0, written = 14'h3FFF, active = 14'h3FFF, result = 0;
  reg converting = 0, reading = 0, valid = 0;

  task breach(input [8*24-1:0] what);
    begin
      if (errors < 5) $display("pin error: ADC %0s at %0.0f ns", what, $realtime);
      errors = errors + 1;
    end
  endtask

  assign sdo = reading && valid ? result[13] : !result[13];

  always @(posedge cnv) begin
    if ($realtime - cnv_rose < T_CYC) breach("cycle time");
    if ($realtime - cnv_rose - T_CONV < T_ACQ) breach("acquisition time");
    if (sck) breach("SCK high at CNV");
    if (reading && bits < 14) breach("short frame");
    if ($realtime - cnv_rose > PAUSE) begin
      frame = 0;
      burst = !burst;
    end else frame = frame + 1;
    if (frame >= FRAMES) breach("burst too long");
    cnv_rose = $realtime;
    converting = 1;
    reading = 0;
  end

  always @(negedge cnv)
    if (converting) begin
      if ($realtime - cnv_rose < T_CONV) breach("conversion time");
      // Anything but one of inputs 0 to 3, unipolar, on the internal 2.5 V, is of no use here.
      if (conversions < 3 || (active & ~14'h0180) != 14'h3C41) result = RUBBISH;
      else result = codes[(frame%FRAMES)*64+active[8:7]*16+:14];
      // A word takes effect as the conversion after it ends.
      active = written;
      conversions = conversions + 1;
      cnv_fell = $realtime;
      bits = 0;
      converting = 0;
      reading = 1;
      valid = 0;
      valid <= #(T_EN) 1;
    end

  always @(posedge sck) begin
    if (!reading) breach("SCK while converting");
    if ($realtime - cnv_fell < T_CNV_TO_SCK) breach("CNV to SCK");
    if ($realtime - sck_fell < T_SCK_PHASE) breach("SCK low time");
    if ($realtime - sck_rose < T_SCK_PERIOD) breach("SCK period");
    if ($realtime - din_moved < T_DIN) breach("DIN setup");
    sck_rose = $realtime;
    shifted_in = {shifted_in[12:0], din};
    bits = bits + 1;
    if (bits == 14 && shifted_in[13]) written = shifted_in;
  end

  always @(negedge sck)
    if (reading) begin
      if ($realtime - sck_rose < T_SCK_PHASE) breach("SCK high time");
      sck_fell = $realtime;
      result = {result[12:0], 1'b0};
      valid = 0;
      valid <= #(T_DSDO) 1;
    end

  always @(posedge din or negedge din) begin
    if ($realtime - sck_rose < T_DIN) breach("DIN hold");
    din_moved = $realtime;
  end
endmodule
