.. table:: Two equations on 1,000,000 rows

   =================  =======  ============  =======  ==========================  ======
   Job                Seconds  Peer          Seconds  Ratio (range)               Target
   =================  =======  ============  =======  ==========================  ======
   Hurdle, truncated  0.817    Probit + OLS  2.15     0.38× the time (0.32–0.59)  ≤ 1
   Hurdle, lognormal  0.545    Probit + OLS  2.15     0.25× the time (0.22–0.41)  ≤ 1
   Hurdle, gamma      0.907    Probit + OLS  2.15     0.42× the time (0.39–0.81)  ≤ 1
   Heckman, ML        0.668    gretl         5.88     8.8× faster (5.25–11.1)     ≥ 10
   =================  =======  ============  =======  ==========================  ======
