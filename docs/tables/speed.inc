.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======  =======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target  Verdict
   ==========================  =======  ===========  =======  ==========================  ======  =======
   Tobit, 1,000,000 rows       0.437    OLS          0.564    0.77× the time (0.49–0.98)  ≤ 1     met
   Tobit, 1,000,000 rows       0.437    AER::tobit   6.94     15.9× faster (11.7–20.1)    ≥ 10    met
   Tobit, 1,000,000 rows       0.437    gretl        8.22     18.8× faster (16–21)        ≥ 10    met
   Tobit on mroz, formula      0.0156   smf.ols      0.0131   1.19× the time (0.97–1.40)  ≤ 1.5   met
   SCLS, 1,000,000 rows        0.791    OLS          0.564    1.40× the time (0.92–1.71)  ≤ 2     met
   STLS, 1,000,000 rows        1.94     OLS          0.564    3.45× the time (2.13–4.92)  ≤ 5     met
   CLAD, 100,000 rows          0.335    QuantReg     0.787    0.43× the time (0.28–0.49)  ≤ 1.5   met
   SPML, 100,000 rows          0.312    QuantReg     0.787    0.40× the time (0.28–0.45)  ≤ 3     met
   CLAD on lee                 0.401    crq          21.3     53.1× faster (51.2–55.4)    ≥ 50    met
   Symmetry on lee, 999 draws  0.355    numpy count  12.7     35.8× faster (33.4–36.7)    ≥ 20    met
   ==========================  =======  ===========  =======  ==========================  ======  =======
