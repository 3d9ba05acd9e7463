// Independent normal numbers given their extremes: section 4.2 of Rischard, McKinnon and Pillai
// (2017). The extremes are plain (equation 10) or, with `smoothed`, those of equation 12.
data {
  int<lower=2> count;
  vector[count] prior_mean;
  vector<lower=0>[count] prior_sd;
  real lowest;
  real<lower=lowest> highest;

  int<lower=0, upper=1> smoothed;
  real<lower=0> k;
  real<lower=0> epsilon;
}
parameters {
  vector[count] series;
}
model {
  series ~ normal(prior_mean, prior_sd);
  lowest ~ normal(smoothed ? log_sum_exp(-k * series) / -k : min(series), epsilon);
  highest ~ normal(smoothed ? log_sum_exp(k * series) / k : max(series), epsilon);
}
