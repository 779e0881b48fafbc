.. table:: ``y ~ x + z + C(g)`` on 20,000 rows

   =================  =======  =======  =======  ===========================  ======
   Job                Seconds  Peer     Seconds  Ratio (range)                Target
   =================  =======  =======  =======  ===========================  ======
   Tobit, 50 levels   0.05     smf.ols  0.0872   0.57× the time (0.29–0.74)   ≤ 1
   its effects        0.0672   smf.ols  0.0872   0.77× the time (0.74–0.86)   ≤ 3
   SCLS, 50 levels    0.115    smf.ols  0.0872   1.32× the time (1.03–1.55)   ≤ 10
   its effects        0.0507   smf.ols  0.0872   0.58× the time (0.53–0.64)   ≤ 3
   STLS, 50 levels    0.568    smf.ols  0.0872   6.51× the time (6.18–7.15)   ≤ 10
   its effects        0.0267   smf.ols  0.0872   0.31× the time (0.29–0.33)   ≤ 3
   CLAD, 50 levels    0.528    smf.ols  0.0872   6.06× the time (5.36–6.49)   ≤ 10
   its effects        0.0487   smf.ols  0.0872   0.56× the time (0.53–0.61)   ≤ 3
   SPML, 50 levels    0.3      smf.ols  0.0872   3.44× the time (2.78–4.40)   ≤ 10
   its effects        0.415    smf.ols  0.0872   4.76× the time (4.38–5.27)   ≤ 10
   Tobit, 300 levels  0.121    smf.ols  0.592    0.20× the time (0.10–0.42)   ≤ 1
   its effects        0.462    smf.ols  0.592    0.78× the time (0.41–0.97)   ≤ 3
   SCLS, 300 levels   0.789    smf.ols  0.592    1.33× the time (0.54–2.34)   ≤ 10
   its effects        0.307    smf.ols  0.592    0.52× the time (0.27–0.60)   ≤ 3
   STLS, 300 levels   1.69     smf.ols  0.592    2.86× the time (1.51–3.35)   ≤ 10
   its effects        0.151    smf.ols  0.592    0.26× the time (0.13–0.30)   ≤ 3
   CLAD, 300 levels   4.26     smf.ols  0.592    7.20× the time (3.74–10.25)  ≤ 10
   its effects        0.224    smf.ols  0.592    0.38× the time (0.20–0.70)   ≤ 3
   SPML, 300 levels   3.09     smf.ols  0.592    5.23× the time (2.69–6.40)   ≤ 10
   its effects        1.96     smf.ols  0.592    3.31× the time (1.65–3.76)   ≤ 10
   =================  =======  =======  =======  ===========================  ======
