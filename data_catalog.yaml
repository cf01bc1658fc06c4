version: 1
datasets: {}
