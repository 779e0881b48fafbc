.. table:: Average coverage of predictions and effects on mroz's regressors (250 samples)

   =========  ===========  =======
   Estimator  Predictions  Effects
   =========  ===========  =======
   SCLS       93.8         93.8
   STLS       95.8         94.9
   =========  ===========  =======
