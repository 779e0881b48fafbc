.. table:: Seconds for the first call

   =============  =================  ============================  ====  =======
   Job on mroz    First ever (≤ 15)  Extra in a new process (≤ 1)  Warm  Verdict
   =============  =================  ============================  ====  =======
   Tobit          0.03               0.01                          0.02  met
   SCLS           0.06               0.00                          0.05  met
   STLS           3.43               0.48                          0.05  met
   CLAD           4.66               0.47                          0.22  met
   SPML           4.59               0.51                          0.04  met
   test_symmetry  5.83               0.51                          0.18  met
   diagnose       14.91              0.56                          6.16  met
   =============  =================  ============================  ====  =======

``import smtobit`` takes 1.69 s, and ``import statsmodels.formula.api``
1.67 s: the target of no slower is MISSED.
