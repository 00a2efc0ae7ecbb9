PRAGMA application_id = 1297171283;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE batches (point TEXT REFERENCES points, number INTEGER, trajectories INTEGER,
        run INTEGER REFERENCES runs, tally TEXT, PRIMARY KEY (point, number));
INSERT INTO "batches" VALUES('020387f9e0f366dc0712f1e1e092aa43',0,50,1,'{"names": ["decay", "true_decay"], "certain": [0.9789207635769037, 0.9789207635769037], "weight": 0.014895453637996372, "count": 50, "sums": [27.37654675016463, 10.021068491463051], "products": [[19.97146674336903, 7.138985000850153], [7.138985000850153, 6.841741744737119]]}');
INSERT INTO "batches" VALUES('9f4718c546dcc88e3a81b60abd035f0c',0,50,1,'{"names": ["decay", "true_decay"], "certain": [0.20459869461382132, 0.20459869461382132], "weight": 0.7941088679053514, "count": 50, "sums": [28.671533593672102, 6.4812679041547065], "products": [[19.437639392962815, 4.7354735788905], [4.7354735788905, 3.109968557114319]]}');
INSERT INTO "batches" VALUES('a15ce4e0cbebaff6016cec99e977d13e',0,50,1,'{"names": ["success", "heralded", "attempts", "oracle_calls"], "certain": [0.0, 0.0, 0.0, 0.0], "weight": 1.0, "count": 50, "sums": [49.921501796726595, 50.0, 51.0, 255.0], "products": [[49.84810242817414, 49.921501796726595, 50.914016280863315, 254.57008140431657], [49.921501796726595, 50.0, 51.0, 255.0], [50.914016280863315, 51.0, 53.0, 265.0], [254.57008140431657, 255.0, 265.0, 1325.0]]}');
INSERT INTO "batches" VALUES('6529839a2ff71b4f8347eed6def2a5de',0,50,1,'{"names": ["success", "heralded", "attempts", "oracle_calls"], "certain": [0.0, 0.0, 0.0, 0.0], "weight": 1.0, "count": 50, "sums": [21.22517590247973, 48.0, 82.0, 410.0], "products": [[16.99445283772048, 21.22517590247973, 30.326314882973545, 151.63157441486766], [21.22517590247973, 48.0, 74.0, 370.0], [30.326314882973545, 74.0, 172.0, 860.0], [151.63157441486766, 370.0, 860.0, 4300.0]]}');
INSERT INTO "batches" VALUES('020387f9e0f366dc0712f1e1e092aa43',1,50,1,'{"names": ["decay", "true_decay"], "certain": [0.9789207635769037, 0.9789207635769037], "weight": 0.014895453637996372, "count": 50, "sums": [32.10601380617919, 11.211863952403668], "products": [[25.117342877143376, 9.344206013240939], [9.344206013240939, 9.09364984088769]]}');
INSERT INTO "batches" VALUES('020387f9e0f366dc0712f1e1e092aa43',2,20,1,'{"names": ["decay", "true_decay"], "certain": [0.9789207635769037, 0.9789207635769037], "weight": 0.014895453637996372, "count": 20, "sums": [10.60149681553799, 2.2063732792199695], "products": [[7.300839442771111, 1.4342286790468097], [1.4342286790468097, 1.324680383460011]]}');
INSERT INTO "batches" VALUES('9f4718c546dcc88e3a81b60abd035f0c',1,50,1,'{"names": ["decay", "true_decay"], "certain": [0.20459869461382132, 0.20459869461382132], "weight": 0.7941088679053514, "count": 50, "sums": [32.1256780098868, 9.681136958347652], "products": [[24.681278231558657, 7.382785976035225], [7.382785976035225, 6.18151676581479]]}');
INSERT INTO "batches" VALUES('9f4718c546dcc88e3a81b60abd035f0c',2,20,1,'{"names": ["decay", "true_decay"], "certain": [0.20459869461382132, 0.20459869461382132], "weight": 0.7941088679053514, "count": 20, "sums": [8.742114028355155, 4.247474354318454], "products": [[5.501018421974328, 3.0377558682100014], [3.0377558682100014, 2.607287070109056]]}');
INSERT INTO "batches" VALUES('a15ce4e0cbebaff6016cec99e977d13e',1,50,1,'{"names": ["success", "heralded", "attempts", "oracle_calls"], "certain": [0.0, 0.0, 0.0, 0.0], "weight": 1.0, "count": 50, "sums": [49.99251448413671, 50.0, 51.0, 255.0], "products": [[49.98508500122117, 49.99251448413671, 50.98502896827343, 254.92514484136717], [49.99251448413671, 50.0, 51.0, 255.0], [50.98502896827343, 51.0, 53.0, 265.0], [254.92514484136717, 255.0, 265.0, 1325.0]]}');
INSERT INTO "batches" VALUES('a15ce4e0cbebaff6016cec99e977d13e',2,20,1,'{"names": ["success", "heralded", "attempts", "oracle_calls"], "certain": [0.0, 0.0, 0.0, 0.0], "weight": 1.0, "count": 20, "sums": [19.999999999999996, 20.0, 20.0, 100.0], "products": [[19.999999999999996, 19.999999999999996, 19.999999999999996, 99.99999999999999], [19.999999999999996, 20.0, 20.0, 100.0], [19.999999999999996, 20.0, 20.0, 100.0], [99.99999999999999, 100.0, 100.0, 500.0]]}');
INSERT INTO "batches" VALUES('6529839a2ff71b4f8347eed6def2a5de',1,50,1,'{"names": ["success", "heralded", "attempts", "oracle_calls"], "certain": [0.0, 0.0, 0.0, 0.0], "weight": 1.0, "count": 50, "sums": [28.05313638915916, 49.0, 77.0, 385.0], "products": [[25.20338744540728, 28.05313638915916, 35.33092131691129, 176.65460658455635], [28.05313638915916, 49.0, 73.0, 365.0], [35.33092131691129, 73.0, 159.0, 795.0], [176.65460658455635, 365.0, 795.0, 3975.0]]}');
INSERT INTO "batches" VALUES('6529839a2ff71b4f8347eed6def2a5de',2,20,1,'{"names": ["success", "heralded", "attempts", "oracle_calls"], "certain": [0.0, 0.0, 0.0, 0.0], "weight": 1.0, "count": 20, "sums": [9.819933720962561, 19.0, 25.0, 125.0], "products": [[8.781238452717194, 9.819933720962561, 10.219009065376424, 51.09504532688212], [9.819933720962561, 19.0, 21.0, 105.0], [10.219009065376424, 21.0, 41.0, 205.0], [51.09504532688212, 105.0, 205.0, 1025.0]]}');
CREATE TABLE points (id TEXT PRIMARY KEY, run INTEGER REFERENCES runs, position INTEGER,
        label TEXT, largest_batch INTEGER);
INSERT INTO "points" VALUES('020387f9e0f366dc0712f1e1e092aa43',1,0,'{"settings": {"problem": "x", "size": 4, "engine": "fused", "oracle": "cubes", "seed": 3, "step": 1}, "noise": {"model": "noise.toml", "p": 0.001}, "facts": {"weights": "balanced", "slices": 5, "time": 15.707963267948966, "step": 1, "omega": 0.0, "alpha": 1.0, "coupling": 0.2, "slice_time": 3.141592653589793, "ideal": 0.9937227141952208, "noise": "depolarizing:p=0.001", "qubits": 3, "noise_parameters": 1}}',100000);
INSERT INTO "points" VALUES('9f4718c546dcc88e3a81b60abd035f0c',1,1,'{"settings": {"problem": "x", "size": 4, "engine": "fused", "oracle": "cubes", "seed": 3, "step": 1}, "noise": {"model": "noise.toml", "p": 0.1}, "facts": {"weights": "balanced", "slices": 5, "time": 15.707963267948966, "step": 1, "omega": 0.0, "alpha": 1.0, "coupling": 0.2, "slice_time": 3.141592653589793, "ideal": 0.9937227141952208, "noise": "depolarizing:p=0.1", "qubits": 3, "noise_parameters": 1}}',100000);
INSERT INTO "points" VALUES('a15ce4e0cbebaff6016cec99e977d13e',1,2,'{"settings": {"problem": "x", "size": 4, "engine": "fused", "oracle": "cubes", "seed": 3, "method": "multistep"}, "noise": {"model": "noise.toml", "p": 0.001}, "facts": {"weights": "balanced", "slices": 5, "time": 15.707963267948966, "steps": 1, "attempts": 4, "ideal": 0.999953302846533, "noise": "depolarizing:p=0.001", "qubits": 3, "noise_parameters": 1}}',3315);
INSERT INTO "points" VALUES('6529839a2ff71b4f8347eed6def2a5de',1,3,'{"settings": {"problem": "x", "size": 4, "engine": "fused", "oracle": "cubes", "seed": 3, "method": "multistep"}, "noise": {"model": "noise.toml", "p": 0.1}, "facts": {"weights": "balanced", "slices": 5, "time": 15.707963267948966, "steps": 1, "attempts": 4, "ideal": 0.999953302846533, "noise": "depolarizing:p=0.1", "qubits": 3, "noise_parameters": 1}}',3298);
CREATE TABLE runs (id INTEGER PRIMARY KEY, started TEXT, study TEXT, versions TEXT);
INSERT INTO "runs" VALUES(1,'2026-12-18T03:01:07+00:00','version = 1
seed = 3
engine = "fused"
steps = 1
chain = true
trajectories = 120

[problem]
expr = "x"
variables = ["x=0:1:4"]

[[noise]]
model = "noise.toml"
p = [0.001, 0.1]
','{"mqc-cirq": "0.1.0", "python": "3.11.7", "cirq-core": "1.7.0", "cirq-google": "1.7.0", "qsimcirq": "0.22.1", "numpy": "2.4.6", "scipy": "1.17.1", "sympy": "1.14.0", "numba": "0.68.1"}');
COMMIT;
