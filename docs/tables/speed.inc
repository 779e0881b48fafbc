.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======  =======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target  Verdict
   ==========================  =======  ===========  =======  ==========================  ======  =======
   Tobit, 1,000,000 rows       0.759    OLS          0.864    0.88× the time (0.57–1.02)  ≤ 1     met
   Tobit, 1,000,000 rows       0.759    AER::tobit   14.8     19.5× faster (17.1–21.3)    ≥ 10    met
   Tobit, 1,000,000 rows       0.759    gretl        10.2     13.5× faster (10.3–16.5)    ≥ 10    met
   Tobit on mroz, formula      0.032    smf.ols      0.0325   0.99× the time (0.44–3.09)  ≤ 1.5   met
   SCLS, 1,000,000 rows        1.82     OLS          0.864    2.10× the time (1.21–2.51)  ≤ 2     MISSED
   STLS, 1,000,000 rows        3.39     OLS          0.864    3.92× the time (2.62–4.27)  ≤ 5     met
   CLAD, 100,000 rows          0.691    QuantReg     1.33     0.52× the time (0.39–0.54)  ≤ 1.5   met
   SPML, 100,000 rows          0.673    QuantReg     1.33     0.51× the time (0.38–0.56)  ≤ 3     met
   CLAD on lee                 0.906    crq          34       37.5× faster (31.8–39.9)    ≥ 50    MISSED
   Symmetry on lee, 999 draws  0.915    numpy count  23.3     25.5× faster (19.1–26.3)    ≥ 20    met
   ==========================  =======  ===========  =======  ==========================  ======  =======
