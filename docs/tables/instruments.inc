.. table:: Coverage at 95%, and then rejections at 5% (percent of 1,000 samples)

   =====================  ===============  =========  ==========  ======  ==========  =======
   Design                 Fit              Any slope  Endogenous  AR set  Exogeneity  Overid.
   =====================  ===============  =========  ==========  ======  ==========  =======
   strong                 ml               94.7–95.5  95.2        95.2    100.0       4.9
   strong                 twostep          94.2–96.1  94.4        94.5    100.0       5.1
   strong                 twostep, robust  93.6–96.5  94.9        95.3    100.0       4.1
   strong                 cqiv             95.1–95.8  95.5        –       99.9        –
   exogenous              ml               93.9–95.5  93.9        94.3    5.4         4.8
   exogenous              twostep, robust  94.0–95.8  94.8        94.9    5.5         5.4
   exogenous              cqiv             95.1–96.3  96.3        –       4.4         –
   heteroskedastic        cqiv             94.6–96.4  94.6        –       99.4        –
   lognormal              cqiv             95.0–97.0  96.0        –       100.0       –
   survey                 ml               92.8–95.1  94.6        93.8    100.0       6.5
   survey                 cqiv             95.1–96.4  95.3        –       96.8        –
   survey, exogenous      twostep          93.1–95.7  93.8        93.2    6.3         6.9
   F near 3               ml               93.8–97.6  97.6        95.1    19.1        4.9
   F near 3               twostep, robust  90.6–96.5  96.1        94.1    22.3        5.4
   F near 3, control 0.9  twostep          72.9–97.8  97.8        94.9    91.6        15.3
   one invalid            twostep          27.1–94.9  27.1        5.8     100.0       86.2
   =====================  ===============  =========  ==========  ======  ==========  =======
