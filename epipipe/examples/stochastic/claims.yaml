one_case_dies_out:
  quantity: extinction.I
  stated: 1/R0
a_third_of_the_time:
  quantity: extinction
  scenario: baseline
  stated: 0.333
