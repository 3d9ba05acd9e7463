"""The nonstationary spectral model of Guinness and Stein (2013, Ann. Appl. Stat. 7, 1684-1708).

Temperature is a temporal mean, plus a site mean with its daily cycle, plus the jump of any front,
plus a Gaussian residual. Series are shaped (site, time). Times are in hours from the first report,
frequencies in cycles a day and distances in km. Equation numbers are the paper's.
"""
