"""What in a model is time, supply and demand, a roster or a job: recognised from its blueprint."""
