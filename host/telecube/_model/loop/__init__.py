"""The control loop of one arm on paper: its model, margins and gains. No module is needed."""
