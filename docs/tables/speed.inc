.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======  =======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target  Verdict
   ==========================  =======  ===========  =======  ==========================  ======  =======
   Tobit, 1,000,000 rows       0.513    OLS          0.634    0.81× the time (0.46–0.93)  ≤ 1     met
   Tobit, 1,000,000 rows       0.513    AER::tobit   8.57     16.7× faster (15.9–19.9)    ≥ 10    met
   Tobit, 1,000,000 rows       0.513    gretl        11.5     22.5× faster (20.3–28)      ≥ 10    met
   Tobit on mroz, formula      0.0283   smf.ols      0.0261   1.09× the time (0.88–2.46)  ≤ 1.5   met
   SCLS, 1,000,000 rows        0.916    OLS          0.634    1.45× the time (0.90–2.09)  ≤ 2     met
   STLS, 1,000,000 rows        1.47     OLS          0.634    2.32× the time (1.20–2.87)  ≤ 5     met
   CLAD, 100,000 rows          0.198    QuantReg     0.757    0.26× the time (0.20–0.32)  ≤ 1.5   met
   SPML, 100,000 rows          0.364    QuantReg     0.757    0.48× the time (0.38–0.56)  ≤ 3     met
   CLAD on lee                 0.289    crq          26.4     91.2× faster (89.8–98.6)    ≥ 50    met
   Symmetry on lee, 999 draws  0.476    numpy count  14.2     29.9× faster (27.1–34.7)    ≥ 20    met
   ==========================  =======  ===========  =======  ==========================  ======  =======
