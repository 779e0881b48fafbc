.. table:: Coverage at 95% (percent of 1,000 samples), and width over the symmetric one's

   ==============  ===========================================  =======  =========  =====
   Quantity        Design                                       Default  Symmetric  Width
   ==============  ===========================================  =======  =========  =====
   Lognormal mean  n = 25, σ = 1.5, 40% censored                92.4     85.1       1.40
   Lognormal mean  n = 25, σ = 1.5, 40% censored, a regressor   92.9     85.5       1.49
   Lognormal mean  n = 25, σ = 0.5, 40% censored                95.3     93.7       1.07
   Lognormal mean  n = 25, σ = 2.5, 40% censored                93.9     78.1       3.65
   Lognormal mean  n = 25, σ = 1.5, 70% censored                91.3     85.5       1.43
   Lognormal mean  n = 200, σ = 1.5, 40% censored, a regressor  95.7     93.6       1.06
   Probability     mroz, the row with the lowest index          94.6     89.2       1.12
   Mean            mroz, the row with the lowest index          94.6     87.8       1.18
   Probability     mroz, the row with the median index          94.7     94.0       0.99
   Mean            mroz, the row with the median index          94.7     93.9       1.00
   ==============  ===========================================  =======  =========  =====
