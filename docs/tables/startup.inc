.. table:: Seconds for the first call

   =============  =================  ============================  ====
   Job on mroz    First ever (≤ 15)  Extra in a new process (≤ 1)  Warm
   =============  =================  ============================  ====
   Tobit          0.02               0.01                          0.01
   SCLS           0.04               0.01                          0.03
   STLS           3.25               0.52                          0.13
   CLAD           7.63               0.82                          0.25
   SPML           7.31               0.76                          0.04
   test_symmetry  7.25               0.84                          0.14
   diagnose       12.23              0.43                          1.47
   =============  =================  ============================  ====

``import smtobit`` takes 2.45 s, and ``import statsmodels.formula.api``
2.16 s.
