.. table:: Seconds for the first call

   =============  =================  ============================  ====  =======
   Job on mroz    First ever (≤ 15)  Extra in a new process (≤ 1)  Warm  Verdict
   =============  =================  ============================  ====  =======
   Tobit          0.03               0.00                          0.02  met
   SCLS           0.05               0.00                          0.05  met
   STLS           3.18               0.50                          0.05  met
   CLAD           4.82               0.49                          0.21  met
   SPML           5.12               0.51                          0.04  met
   test_symmetry  5.13               0.57                          0.20  met
   diagnose       17.08              -0.15                         7.45  MISSED
   =============  =================  ============================  ====  =======

``import smtobit`` takes 2.08 s, and ``import statsmodels.formula.api``
2.06 s: the target of no slower is MISSED.
