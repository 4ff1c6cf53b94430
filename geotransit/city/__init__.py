"""From a map to the arrays of an Instance: streets, stops, demand, matrices and candidates."""
