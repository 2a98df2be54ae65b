// Sends the shots in vectors.hex through the decoder, and checks each result against the software's.
// Both sides stall at random, unless +no_stalls is given. +cycles prints each shot's cycles.
`timescale 1ns / 1ns
module ppbf_tb;
  localparam SHOTS = @SHOTS@, IN = @IN@, OUT = @OUT@, MOST_CYCLES = @MOST_CYCLES@;

  reg [IN + OUT + 7:0] vectors[0:SHOTS - 1];  // A byte for tuser, then the result, then the shot.
  reg clk = 0, rst = 1, s_valid = 0, m_ready = 0, stalls;
  reg [15:0] noise = 1;
  wire s_ready, m_valid, m_user;
  wire [OUT - 1:0] m_data;
  integer sent = 0, received = 0, waited = 0;

  ppbf decoder (
      .clk(clk), .rst(rst),
      .s_axis_tdata(vectors[sent % SHOTS][IN - 1:0]), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
      .m_axis_tdata(m_data), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready), .m_axis_tuser(m_user)
  );

  initial begin
    $readmemh("vectors.hex", vectors);
    stalls = $test$plusargs("no_stalls") == 0;
    #22 rst = 0;
  end

  initial forever #5 clk = ~clk;

  always @(posedge clk) if (!rst) begin
    noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
    m_ready <= !stalls || noise[0];
    if (s_valid && s_ready) sent <= sent + 1;
    if (!s_valid || s_ready) s_valid <= sent + (s_valid ? 1 : 0) < SHOTS && (!stalls || noise[7]);
    waited <= waited + 1;
    if (waited > MOST_CYCLES + 40) $fatal(1, "FAIL: shot %0d got no result", received);
    if (m_valid && m_ready) begin
      if ({7'b0, m_user, m_data} !== vectors[received][IN + OUT + 7:IN])
        $fatal(1, "FAIL: shot %0d gave %h, with tuser %b", received, m_data, m_user);
      if ($test$plusargs("cycles")) $display("cycles %0d", waited + 1);
      waited <= 0;
      received <= received + 1;
      if (received == SHOTS - 1) begin
        $display("PASS: %0d shots", SHOTS);
        $finish;
      end
    end
  end
endmodule
