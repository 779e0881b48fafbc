.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target
   ==========================  =======  ===========  =======  ==========================  ======
   Tobit, 1,000,000 rows       0.56     OLS          0.663    0.84× the time (0.49–0.94)  ≤ 1
   Tobit, 1,000,000 rows       0.56     AER::tobit   9.31     16.6× faster (12.3–22.6)    ≥ 10
   Tobit, 1,000,000 rows       0.56     gretl        8.71     15.6× faster (14.3–17.8)    ≥ 10
   Tobit on mroz, formula      0.0169   smf.ols      0.0137   1.23× the time (0.73–1.94)  ≤ 1.5
   SCLS, 1,000,000 rows        0.601    OLS          0.663    0.91× the time (0.57–1.05)  ≤ 2
   STLS, 1,000,000 rows        1.54     OLS          0.663    2.33× the time (1.48–2.50)  ≤ 5
   CLAD, 100,000 rows          0.245    QuantReg     0.83     0.30× the time (0.23–0.35)  ≤ 1.5
   SPML, 100,000 rows          0.323    QuantReg     0.83     0.39× the time (0.37–0.46)  ≤ 3
   CLAD on lee                 0.318    crq          23.3     73.2× faster (63.3–82.1)    ≥ 50
   Symmetry on lee, 999 draws  0.558    numpy count  13.2     23.6× faster (18.9–23.9)    ≥ 20
   ==========================  =======  ===========  =======  ==========================  ======
