BEGIN TRANSACTION;
CREATE TABLE counters (
	name VARCHAR(64) NOT NULL, 
	label VARCHAR(64) NOT NULL, 
	value DOUBLE NOT NULL, 
	CONSTRAINT pk_counters PRIMARY KEY (name, label)
);
INSERT INTO "counters" VALUES('submitted','',5.0);
INSERT INTO "counters" VALUES('ended','cancelled',1.0);
INSERT INTO "counters" VALUES('wait_seconds','0.25',1.0);
INSERT INTO "counters" VALUES('wait_seconds','sum',0.340978);
INSERT INTO "counters" VALUES('retries','',2.0);
INSERT INTO "counters" VALUES('ended','failed',1.0);
INSERT INTO "counters" VALUES('wait_seconds','0.1',3.0);
INSERT INTO "counters" VALUES('ended','succeeded',3.0);
INSERT INTO "counters" VALUES('solve_seconds','0.1',1.0);
INSERT INTO "counters" VALUES('solve_seconds','sum',0.487);
INSERT INTO "counters" VALUES('solved','optimal',2.0);
INSERT INTO "counters" VALUES('solve_seconds','0.5',1.0);
INSERT INTO "counters" VALUES('solved','infeasible',1.0);
INSERT INTO "counters" VALUES('solve_seconds','0.25',1.0);
INSERT INTO "counters" VALUES('callbacks','delivered',1.0);
CREATE TABLE deployment (
	id VARCHAR(32) NOT NULL, 
	CONSTRAINT pk_deployment PRIMARY KEY (id)
);
INSERT INTO "deployment" VALUES('b31fd2002227');
CREATE TABLE job_callbacks (
	job_id VARCHAR(36) NOT NULL, 
	attempts INTEGER NOT NULL, 
	due_at DATETIME, 
	delivered_at DATETIME, 
	last_error TEXT, 
	CONSTRAINT pk_job_callbacks PRIMARY KEY (job_id), 
	CONSTRAINT fk_job_callbacks_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_callbacks" VALUES('7f3be218-74e1-4e19-8a7d-5ed83e659377',1,NULL,'2026-12-21 15:41:43.940924',NULL);
CREATE TABLE job_profiles (
	job_id VARCHAR(36) NOT NULL, 
	train TEXT NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_job_profiles PRIMARY KEY (job_id, train), 
	CONSTRAINT fk_job_profiles_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_profiles" VALUES('17b07abe-b10a-41e4-b7ae-a7dfda4140c2','U','{"train":"U","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":0.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21650.0,"position_m":800.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21670.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21700.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21720.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21770.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21790.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21820.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO "job_profiles" VALUES('17b07abe-b10a-41e4-b7ae-a7dfda4140c2','D','{"train":"D","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21670.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21690.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21720.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21740.0,"position_m":800.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21770.0,"position_m":200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21790.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21820.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO "job_profiles" VALUES('c1a3f461-f748-4b16-ac97-65482c790fb4','U','{"train":"U","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21660.0,"position_m":0.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21680.0,"position_m":200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21710.0,"position_m":800.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21730.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21760.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21780.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21830.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21850.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21880.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"}]}');
INSERT INTO "job_profiles" VALUES('c1a3f461-f748-4b16-ac97-65482c790fb4','D','{"train":"D","energy_kwh":8.8889,"points":[{"time_s":21570.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21600.0,"position_m":2400.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21620.0,"position_m":2200.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21670.0,"position_m":1200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21690.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21740.0,"position_m":1000.0,"speed_kmh":0.0,"phase":"accelerate"},{"time_s":21760.0,"position_m":800.0,"speed_kmh":72.0,"phase":"hold"},{"time_s":21790.0,"position_m":200.0,"speed_kmh":72.0,"phase":"brake"},{"time_s":21810.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"},{"time_s":21840.0,"position_m":0.0,"speed_kmh":0.0,"phase":"dwell"}]}');
CREATE TABLE job_results (
	job_id VARCHAR(36) NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_job_results PRIMARY KEY (job_id), 
	CONSTRAINT fk_job_results_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_results" VALUES('17b07abe-b10a-41e4-b7ae-a7dfda4140c2','{"solve_status":"optimal","objective":[{"terms":{"travel_time":1},"value":380,"bound":380,"gap":0.0},{"terms":{"pair_deviation":1},"value":0,"bound":0,"gap":0.0}],"metrics":{"travel_time":380,"pair_deviation":0,"cross_deviation":0,"delay":0,"energy":17.7778},"solver":{"backend":"gurobi","seconds":0.013},"timetable":[{"id":"U","service":"U","direction":"up","calls":[{"site":"Ås","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21670,"departure_s":21700,"arrival":"06:01:10","departure":"06:01:40","track":1},{"site":"Øye","arrival_s":21790,"departure_s":21820,"arrival":"06:03:10","departure":"06:03:40","track":1}]},{"id":"D","service":"D","direction":"down","calls":[{"site":"Øye","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21690,"departure_s":21720,"arrival":"06:01:30","departure":"06:02:00","track":2},{"site":"Ås","arrival_s":21790,"departure_s":21820,"arrival":"06:03:10","departure":"06:03:40","track":1}]}],"meets":[{"site":"B","trains":["U","D"]}]}');
INSERT INTO "job_results" VALUES('7f3be218-74e1-4e19-8a7d-5ed83e659377','{"solve_status":"infeasible","objective":[{"terms":{"travel_time":1},"value":null,"bound":null,"gap":null}],"metrics":null,"solver":{"backend":"gurobi","seconds":0.37},"timetable":[],"meets":[],"explanation":{"message":"No timetable exists: U and D cannot keep to these 2 requirements together.","conflicts":[{"rule":"window","path":"/services/0/departure","trains":["U"],"sites":["A"],"message":"U departs from site A at exactly 01:00:00."},{"rule":"window","path":"/services/1/departure","trains":["D"],"sites":["C"],"message":"D departs from site C at exactly 01:00:00."}],"relaxation":{"message":"Allow a 3 min 30 s later departure for U at site A (latest 01:03:30).","patch":[{"op":"replace","path":"/services/0/departure","value":{"earliest":"01:00:00","latest":"01:03:30"}}]}}}');
INSERT INTO "job_results" VALUES('c1a3f461-f748-4b16-ac97-65482c790fb4','{"solve_status":"optimal","objective":[{"terms":{"delay":1},"value":140,"bound":140,"gap":0.0}],"metrics":{"travel_time":400,"pair_deviation":20,"cross_deviation":0,"delay":140,"energy":17.7778},"solver":{"backend":"gurobi","seconds":0.104},"timetable":[{"id":"U","service":"U","direction":"up","calls":[{"site":"Ås","arrival_s":21570,"departure_s":21660,"arrival":"05:59:30","departure":"06:01:00","track":1},{"site":"B","arrival_s":21730,"departure_s":21760,"arrival":"06:02:10","departure":"06:02:40","track":2},{"site":"Øye","arrival_s":21850,"departure_s":21880,"arrival":"06:04:10","departure":"06:04:40","track":1}]},{"id":"D","service":"D","direction":"down","calls":[{"site":"Øye","arrival_s":21570,"departure_s":21600,"arrival":"05:59:30","departure":"06:00:00","track":1},{"site":"B","arrival_s":21690,"departure_s":21740,"arrival":"06:01:30","departure":"06:02:20","track":1},{"site":"Ås","arrival_s":21810,"departure_s":21840,"arrival":"06:03:30","departure":"06:04:00","track":1}]}],"meets":[{"site":"B","trains":["U","D"]}],"changes":[{"kind":"held","trains":["U"],"sites":["Ås"],"seconds":60,"message":"U is held 60 s at site Ås, until 06:01:00."},{"kind":"held","trains":["D"],"sites":["B"],"seconds":20,"message":"D is held 20 s at site B, until 06:02:20, to meet U."},{"kind":"delay","trains":["U"],"sites":["Øye"],"seconds":60,"message":"U reaches site Øye 60 s late, at 06:04:10."},{"kind":"delay","trains":["D"],"sites":["Ås"],"seconds":20,"message":"D reaches site Ås 20 s late, at 06:03:30."}]}');
CREATE TABLE job_scenarios (
	job_id VARCHAR(36) NOT NULL, 
	document TEXT NOT NULL, 
	CONSTRAINT pk_job_scenarios PRIMARY KEY (job_id), 
	CONSTRAINT fk_job_scenarios_job_id FOREIGN KEY(job_id) REFERENCES jobs (id) ON DELETE CASCADE
);
INSERT INTO "job_scenarios" VALUES('ee376a8f-ef58-4544-bf1e-69fcf212151f','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO "job_scenarios" VALUES('72f9b4f9-5c67-4ed2-bb8a-9faf496dbfa7','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO "job_scenarios" VALUES('17b07abe-b10a-41e4-b7ae-a7dfda4140c2','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000,"speed_limit_kmh":72},{"length_m":1400,"speed_limit_kmh":72}]},"rolling_stock":[{"id":"R","max_speed_kmh":90,"acceleration_mps2":1,"braking_mps2":1,"mass_t":80}],"services":[{"id":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":"06:00"},{"id":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":"06:00"}]}');
INSERT INTO "job_scenarios" VALUES('7f3be218-74e1-4e19-8a7d-5ed83e659377','{"line":{"sites":[{"id":"A","type":"station"},{"id":"B","type":"halt"},{"id":"C","type":"station"}],"sections":[{},{}]},"services":[{"id":"U","from":"A","to":"C","departure":3600,"calls":[{"site":"B","run_s":100},{"site":"C","run_s":100}]},{"id":"D","from":"C","to":"A","departure":3600,"calls":[{"site":"B","run_s":100},{"site":"A","run_s":100}]}],"objective":[{"travel_time":1}],"solver":{"time_limit_s":10}}');
INSERT INTO "job_scenarios" VALUES('c1a3f461-f748-4b16-ac97-65482c790fb4','{"name":"\u00c5s \u2013 \u00d8ye''s \"line\" \\ 100%","line":{"sites":[{"id":"\u00c5s","type":"station","dwell_s":{"min":30}},{"id":"B","type":"station","dwell_s":{"min":30}},{"id":"\u00d8ye","type":"station","dwell_s":{"min":30}}],"sections":[{"length_m":1000.0,"speed_limit_kmh":72.0},{"length_m":1400.0,"speed_limit_kmh":72.0}]},"rolling_stock":[{"id":"R","max_speed_kmh":90.0,"braking_mps2":1.0,"acceleration_mps2":1.0,"mass_t":80.0}],"services":[{"id":"U","part_of":"U","from":"\u00c5s","to":"\u00d8ye","rolling_stock":"R","departure":{"earliest":"06:01:00"},"calls":[{"site":"\u00c5s","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00"}},{"site":"B","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:01:10"},"departure":{"earliest":"06:01:40"}},{"site":"\u00d8ye","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:03:10"},"departure":{"earliest":"06:03:40"}}]},{"id":"D","part_of":"D","from":"\u00d8ye","to":"\u00c5s","rolling_stock":"R","departure":{"earliest":"06:00:00"},"calls":[{"site":"\u00d8ye","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00"}},{"site":"B","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:01:30"},"departure":{"earliest":"06:02:00"}},{"site":"\u00c5s","dwell_s":{"min":30},"arrival":{"earliest":"05:59:00","target":"06:03:10"},"departure":{"earliest":"06:03:40"}}]}],"links":[],"closures":[],"rules":{"following_headway_s":{"min":60},"opposing_headway_s":{"min":10},"site_clearance_s":10,"run_time_factor":null,"meet_order":"free","absolute_block":false},"objective":[{"delay":1}],"solver":{},"previous_plan":[{"id":"U","calls":[{"site":"\u00c5s","arrival_s":21570,"departure_s":21600},{"site":"B","arrival_s":21670,"departure_s":21700},{"site":"\u00d8ye","arrival_s":21790,"departure_s":21820}]},{"id":"D","calls":[{"site":"\u00d8ye","arrival_s":21570,"departure_s":21600},{"site":"B","arrival_s":21690,"departure_s":21720},{"site":"\u00c5s","arrival_s":21790,"departure_s":21820}]}]}');
CREATE TABLE jobs (
	id VARCHAR(36) NOT NULL, 
	owner VARCHAR(64) NOT NULL, 
	name TEXT, 
	status VARCHAR(16) NOT NULL, 
	queue VARCHAR(16) NOT NULL, 
	parent_id VARCHAR(36), 
	error TEXT, 
	created_at DATETIME NOT NULL, 
	started_at DATETIME, 
	finished_at DATETIME, 
	request_id TEXT, 
	idempotency_key VARCHAR(64), 
	fingerprint VARCHAR(64), 
	callback_url TEXT, 
	time_limit_s DOUBLE NOT NULL, 
	attempts INTEGER NOT NULL, 
	failures INTEGER NOT NULL, 
	worker TEXT, 
	lease_expires_at DATETIME, 
	cancel_requested_at DATETIME, 
	progress JSON, 
	solve_status VARCHAR(16), 
	objective JSON, 
	objective_value DOUBLE, 
	objective_bound DOUBLE, 
	objective_gap DOUBLE, 
	travel_time BIGINT, 
	pair_deviation BIGINT, 
	cross_deviation BIGINT, 
	delay DOUBLE, 
	energy DOUBLE, 
	backend VARCHAR(16), 
	solve_seconds DOUBLE, 
	CONSTRAINT pk_jobs PRIMARY KEY (id)
);
INSERT INTO "jobs" VALUES('ee376a8f-ef58-4544-bf1e-69fcf212151f','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','cancelled','long',NULL,NULL,'2026-12-21 15:41:36.016711',NULL,'2026-12-21 15:41:36.061991','c77527c021ddce82cd9ad1f8',NULL,NULL,NULL,60.0,0,0,NULL,NULL,'2026-12-21 15:41:36.061991',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES('72f9b4f9-5c67-4ed2-bb8a-9faf496dbfa7','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','failed','long',NULL,'the solver process was killed by SIGKILL (gave up after 3 attempts)','2026-12-21 15:41:36.146208','2026-12-21 15:41:36.332237','2026-12-21 15:41:36.424072','a1989c5d0cf4070a98c2efd4',NULL,NULL,NULL,60.0,3,3,'worker',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL);
INSERT INTO "jobs" VALUES('17b07abe-b10a-41e4-b7ae-a7dfda4140c2','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','succeeded','long',NULL,NULL,'2026-12-21 15:41:42.692516','2026-12-21 15:41:42.739524','2026-12-21 15:41:42.900708','6f24feec48c4674b60fef5a3','114ef862cc5ec805b5380a990be615aee2ec07b7abd95d72dd38a9b149087b9b','91ffa4003b4ddd4b0f107c851bd27751ce88ad8ae72c3367e51c0ce05967fbfa',NULL,60.0,1,0,'worker',NULL,NULL,NULL,'optimal','[{"terms": {"travel_time": 1}, "value": 380, "bound": 380, "gap": 0.0}, {"terms": {"pair_deviation": 1}, "value": 0, "bound": 0, "gap": 0.0}]',380.0,380.0,0.0,380,0,0,0.0,17.7778,'gurobi',0.013);
INSERT INTO "jobs" VALUES('7f3be218-74e1-4e19-8a7d-5ed83e659377','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8',NULL,'succeeded','short',NULL,NULL,'2026-12-21 15:41:42.720010','2026-12-21 15:41:42.785475','2026-12-21 15:41:43.217821','92e4c97c6780bf0db1e236c5',NULL,NULL,'http://127.0.0.1:33837/hook?token=1',10.0,1,0,'worker',NULL,NULL,NULL,'infeasible','[{"terms": {"travel_time": 1}, "value": null, "bound": null, "gap": null}]',NULL,NULL,NULL,NULL,NULL,NULL,NULL,NULL,'gurobi',0.37);
INSERT INTO "jobs" VALUES('c1a3f461-f748-4b16-ac97-65482c790fb4','ee1d96437f3ed78e0c07aff985c19e9e481303776b31ffbbeba80da4e0c9f2e8','Ås – Øye''s "line" \ 100%','succeeded','short','17b07abe-b10a-41e4-b7ae-a7dfda4140c2',NULL,'2026-12-21 15:41:43.247462','2026-12-21 15:41:43.289938','2026-12-21 15:41:43.441231','e851f894b2dd2721e537350a',NULL,NULL,NULL,60.0,1,0,'worker',NULL,NULL,NULL,'optimal','[{"terms": {"delay": 1}, "value": 140, "bound": 140, "gap": 0.0}]',140.0,140.0,0.0,400,20,0,140.0,17.7778,'gurobi',0.104);
CREATE TABLE meetpass_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT meetpass_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "meetpass_version" VALUES('0001');
CREATE INDEX ix_jobs_listing ON jobs (owner, created_at, id);
CREATE INDEX ix_jobs_listing_by_status ON jobs (owner, status, created_at, id);
CREATE INDEX ix_jobs_queue ON jobs (status, queue, created_at);
CREATE INDEX ix_jobs_finished ON jobs (finished_at);
CREATE UNIQUE INDEX ix_jobs_idempotency ON jobs (idempotency_key, owner);
CREATE INDEX ix_job_callbacks_due ON job_callbacks (due_at);
COMMIT;
