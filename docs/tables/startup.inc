.. table:: Seconds for the first call

   =============  =================  ============================  ====  =======
   Job on mroz    First ever (≤ 15)  Extra in a new process (≤ 1)  Warm  Verdict
   =============  =================  ============================  ====  =======
   Tobit          0.03               0.00                          0.02  met
   SCLS           0.07               0.00                          0.05  met
   STLS           6.04               2.14                          0.05  MISSED
   CLAD           8.03               1.64                          0.16  MISSED
   SPML           6.18               1.68                          0.05  MISSED
   test_symmetry  7.84               2.09                          0.21  MISSED
   diagnose       18.53              2.77                          8.21  MISSED
   =============  =================  ============================  ====  =======

``import smtobit`` takes 5.82 s, and ``import statsmodels.formula.api``
6.57 s: the target of no slower is met.
