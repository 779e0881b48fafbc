.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target
   ==========================  =======  ===========  =======  ==========================  ======
   Tobit, 1,000,000 rows       0.436    OLS          0.606    0.72× the time (0.35–1.25)  ≤ 1
   Tobit, 1,000,000 rows       0.436    AER::tobit   8.32     19.1× faster (11.8–28.4)    ≥ 10
   Tobit, 1,000,000 rows       0.436    gretl        6.61     15.1× faster (12.3–18.6)    ≥ 10
   Tobit on mroz, formula      0.0145   smf.ols      0.012    1.21× the time (0.96–1.47)  ≤ 1.5
   SCLS, 1,000,000 rows        0.915    OLS          0.606    1.51× the time (0.82–2.51)  ≤ 2
   STLS, 1,000,000 rows        2.42     OLS          0.606    4.00× the time (1.48–6.19)  ≤ 5
   CLAD, 100,000 rows          0.247    QuantReg     0.627    0.39× the time (0.27–0.49)  ≤ 1.5
   SPML, 100,000 rows          0.249    QuantReg     0.627    0.40× the time (0.27–0.43)  ≤ 3
   CLAD on lee                 0.336    crq          19.4     57.8× faster (52.1–58.3)    ≥ 50
   Symmetry on lee, 999 draws  0.358    numpy count  12.7     35.4× faster (29.4–42.3)    ≥ 20
   ==========================  =======  ===========  =======  ==========================  ======
