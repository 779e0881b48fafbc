.. table:: Two equations on 1,000,000 rows

   =================  =======  ============  =======  ==========================  ======
   Job                Seconds  Peer          Seconds  Ratio (range)               Target
   =================  =======  ============  =======  ==========================  ======
   Hurdle, truncated  0.806    Probit + OLS  1.92     0.42× the time (0.37–0.48)  ≤ 1
   Hurdle, lognormal  0.605    Probit + OLS  1.92     0.31× the time (0.28–0.38)  ≤ 1
   Hurdle, gamma      1.11     Probit + OLS  1.92     0.58× the time (0.50–0.65)  ≤ 1
   Heckman, ML        0.683    gretl         5.67     8.3× faster (7.34–9.54)     ≥ 10
   =================  =======  ============  =======  ==========================  ======
