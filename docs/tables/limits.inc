.. table:: Samples in which the default limits are refused

   ===================================  ==================  ==================  =====================
   The default limits are               ``mroz``, 200 rows  ``mroz``, 753 rows  ``recid``, 1,445 rows
   ===================================  ==================  ==================  =====================
   Wrong: a top code of 5%              100.0%              100.0%              100.0%
   Wrong: censored at 5                 100.0%              100.0%              100.0%
   Wrong: truncated at 5, by 40%        99.9%               100.0%              100.0%
   Wrong: truncated at 5, by 10%        92.7%               100.0%              100.0%
   Right: censored at 0, and rounded    0.0%                0.0%                0.0%
   Right: truncated at 0                0.0%                0.0%                0.0%
   Right: truncated far below the data  0.1%                0.0%                0.0%
   … with lognormal errors              7.0%                0.0%                0.0%
   ===================================  ==================  ==================  =====================
