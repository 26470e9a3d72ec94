"""The .jmva files of the Java Modelling Tools: mean times and visits, with no routing."""
