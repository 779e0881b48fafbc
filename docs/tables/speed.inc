.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target
   ==========================  =======  ===========  =======  ==========================  ======
   Tobit, 1,000,000 rows       0.437    OLS          0.543    0.81× the time (0.55–0.87)  ≤ 1
   Tobit, 1,000,000 rows       0.437    AER::tobit   6.79     15.5× faster (11.3–20.5)    ≥ 10
   Tobit, 1,000,000 rows       0.437    gretl        8.34     19.1× faster (17.8–20.7)    ≥ 10
   Tobit on mroz, formula      0.0184   smf.ols      0.0187   0.98× the time (0.62–5.59)  ≤ 1.5
   SCLS, 1,000,000 rows        1.04     OLS          0.543    1.91× the time (1.31–2.07)  ≤ 2
   STLS, 1,000,000 rows        2.55     OLS          0.543    4.70× the time (3.09–5.53)  ≤ 5
   CLAD, 100,000 rows          0.41     QuantReg     0.773    0.53× the time (0.40–0.60)  ≤ 1.5
   SPML, 100,000 rows          0.367    QuantReg     0.773    0.47× the time (0.34–0.57)  ≤ 3
   CLAD on lee                 0.423    crq          23       54.4× faster (52.5–55.1)    ≥ 50
   Symmetry on lee, 999 draws  0.688    numpy count  14.2     20.7× faster (17.5–22.9)    ≥ 20
   ==========================  =======  ===========  =======  ==========================  ======
