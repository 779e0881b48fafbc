.. table:: A Tobit on 1,000,000 rows and 10 regressors, with 10,000 firms and workers, 30 years

   =============  =======  ===========  ==========================  ======  ============  ======
   Absorbed       Seconds  Plain Tobit  Ratio (range)               Target  Memory (≤ 3)  fepois
   =============  =======  ===========  ==========================  ======  ============  ======
   firm           1.37     0.524        2.61× the time (2.04–3.15)  ≤ 4     2.6           4.3
   firm + year    1.99     0.524        3.80× the time (3.11–4.33)  ≤ 10    2.5           4.54
   firm + worker  3.62     0.524        6.92× the time (5.53–7.87)  ≤ 10    2.7           5.86
   =============  =======  ===========  ==========================  ======  ============  ======

On the 99,994 rows of 1,000 firms, the estimates and errors
differ from those with explicit dummies by a share of 5e-13 at most.
