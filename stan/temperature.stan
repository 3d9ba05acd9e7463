// Hourly temperatures given recorded extremes: equation 17 of Rischard, McKinnon and Pillai (2017).
// Each extreme has its own stretch of hours, so any may be missing and they may overlap.
data {
  int<lower=1> hours;
  vector[hours] prior_mean;
  cholesky_factor_cov[hours] prior_factor;
  // The spread of the station's unknown level, or 0 if the prior's covariance already holds it.
  real<lower=0> level_sd;

  int<lower=0> extremes;
  array[extremes] int<lower=1, upper=hours> first;
  array[extremes] int<lower=1, upper=hours> last;
  // 1 for a maximum and -1 for a minimum.
  vector<lower=-1, upper=1>[extremes] direction;
  vector[extremes] recorded;

  real<lower=0> k;
  real<lower=0> epsilon;
}
transformed data {
  vector[extremes] sharpness = k * direction;
}
parameters {
  vector[hours] shocks;
  vector[level_sd > 0] level;
}
transformed parameters {
  vector[hours] series = sum(level) + prior_mean + prior_factor * shocks;
}
model {
  vector[extremes] reached;
  for (e in 1 : extremes) {
    // Smoothmax, which a negative sharpness turns into smoothmin.
    reached[e] = log_sum_exp(sharpness[e] * series[first[e] : last[e]]) / sharpness[e];
  }
  shocks ~ std_normal();
  if (level_sd > 0) {
    level ~ normal(0, level_sd);
  }
  recorded ~ normal(reached, epsilon);
}
