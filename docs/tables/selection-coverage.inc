.. table:: The lowest and highest coverage of any parameter's 95% interval (1,000 samples)

   ========================  ===============  =========  =========  =========
   Estimator                 Errors           mroz       affairs    recid
   ========================  ===============  =========  =========  =========
   Hurdle, truncated         normal           93.8–95.6  93.5–95.4  93.9–95.7
   Hurdle, lognormal         normal           92.9–96.6  93.9–95.8  94.1–96.7
   Hurdle, gamma             normal           94.0–95.9  93.9–95.6  92.6–95.3
   Hurdle, lognormal, logit  normal           91.8–96.7  94.0–96.0  94.1–96.6
   Heckman, ml               normal           92.0–96.1  92.8–95.4  93.2–96.0
   Heckman, twostep          normal           93.2–96.2  93.3–96.2  93.0–96.3
   Type3Tobit, twostep       normal           93.7–96.4  93.4–95.2  92.9–95.8
   Type3Tobit, symmetric     normal           93.0–96.4  92.7–95.7  93.1–97.4
   Type3Tobit, symmetric     t(3)             93.7–96.0  93.8–96.9  94.9–97.0
   Type3Tobit, symmetric     heteroskedastic  91.9–95.9  94.5–96.1  91.9–97.8
   ========================  ===============  =========  =========  =========
