.. table:: ``y ~ x + z + C(g)`` on 20,000 rows

   =================  =======  =======  =======  ==========================  ======
   Job                Seconds  Peer     Seconds  Ratio (range)               Target
   =================  =======  =======  =======  ==========================  ======
   Tobit, 50 levels   0.0553   smf.ols  0.11     0.50× the time (0.30–0.61)  ≤ 1
   its effects        0.0948   smf.ols  0.11     0.86× the time (0.86–0.90)  ≤ 3
   SCLS, 50 levels    0.106    smf.ols  0.11     0.97× the time (0.73–1.07)  ≤ 10
   its effects        0.0695   smf.ols  0.11     0.63× the time (0.63–0.66)  ≤ 3
   STLS, 50 levels    0.724    smf.ols  0.11     6.60× the time (6.31–6.95)  ≤ 10
   its effects        0.0451   smf.ols  0.11     0.41× the time (0.35–0.51)  ≤ 3
   CLAD, 50 levels    0.596    smf.ols  0.11     5.44× the time (5.34–5.57)  ≤ 10
   its effects        0.07     smf.ols  0.11     0.64× the time (0.63–0.66)  ≤ 3
   SPML, 50 levels    0.315    smf.ols  0.11     2.88× the time (2.70–4.26)  ≤ 10
   its effects        0.572    smf.ols  0.11     5.22× the time (5.14–5.73)  ≤ 10
   Tobit, 300 levels  0.138    smf.ols  0.699    0.20× the time (0.13–0.33)  ≤ 1
   its effects        0.437    smf.ols  0.699    0.63× the time (0.54–0.70)  ≤ 3
   SCLS, 300 levels   0.585    smf.ols  0.699    0.84× the time (0.69–1.06)  ≤ 10
   its effects        0.32     smf.ols  0.699    0.46× the time (0.39–0.48)  ≤ 3
   STLS, 300 levels   1.45     smf.ols  0.699    2.07× the time (1.65–2.42)  ≤ 10
   its effects        0.15     smf.ols  0.699    0.21× the time (0.18–0.23)  ≤ 3
   CLAD, 300 levels   3.92     smf.ols  0.699    5.61× the time (4.66–5.82)  ≤ 10
   its effects        0.309    smf.ols  0.699    0.44× the time (0.38–0.49)  ≤ 3
   SPML, 300 levels   2.2      smf.ols  0.699    3.15× the time (2.72–3.42)  ≤ 10
   its effects        1.72     smf.ols  0.699    2.46× the time (2.09–2.61)  ≤ 10
   =================  =======  =======  =======  ==========================  ======
