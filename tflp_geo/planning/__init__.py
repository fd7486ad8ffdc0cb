"""Planning questions that build Problems and read Layouts."""
