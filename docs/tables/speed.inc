.. table:: Speed against peers

   ==========================  =======  ===========  =======  ==========================  ======
   Job                         Seconds  Peer         Seconds  Ratio (range)               Target
   ==========================  =======  ===========  =======  ==========================  ======
   Tobit, 1,000,000 rows       0.376    OLS          0.486    0.77× the time (0.47–0.83)  ≤ 1
   Tobit, 1,000,000 rows       0.376    AER::tobit   6.43     17.1× faster (13.2–21.2)    ≥ 10
   Tobit, 1,000,000 rows       0.376    gretl        7.57     20.1× faster (18.6–21.6)    ≥ 10
   Tobit on mroz, formula      0.0141   smf.ols      0.0124   1.14× the time (0.89–1.60)  ≤ 1.5
   SCLS, 1,000,000 rows        0.796    OLS          0.486    1.64× the time (1.02–1.72)  ≤ 2
   STLS, 1,000,000 rows        1.95     OLS          0.486    4.01× the time (2.45–4.26)  ≤ 5
   CLAD, 100,000 rows          0.291    QuantReg     0.627    0.46× the time (0.37–0.50)  ≤ 1.5
   SPML, 100,000 rows          0.294    QuantReg     0.627    0.47× the time (0.38–0.53)  ≤ 3
   CLAD on lee                 0.424    crq          21.2     50× faster (49–57.4)        ≥ 50
   Symmetry on lee, 999 draws  0.565    numpy count  11.3     20× faster (19.9–20.5)      ≥ 20
   ==========================  =======  ===========  =======  ==========================  ======
