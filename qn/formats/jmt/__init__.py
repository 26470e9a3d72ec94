"""The files of the Java Modelling Tools."""
