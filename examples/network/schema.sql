-- The graph in Figure 1 of Bockhorst and Ong (2004), who take it from Quinlan.
CREATE TABLE node (node_id integer PRIMARY KEY);
CREATE TABLE linked_to (source integer REFERENCES node, target integer REFERENCES node, PRIMARY KEY (source, target));
CREATE TABLE can_reach (source integer REFERENCES node, target integer REFERENCES node, PRIMARY KEY (source, target));
