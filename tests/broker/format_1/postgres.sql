CREATE TABLE public.xfilter_notices (
    revision bigint NOT NULL,
    key text NOT NULL,
    state text NOT NULL,
    error text,
    due double precision NOT NULL
);
CREATE TABLE public.xfilter_owners (
    owner text NOT NULL,
    subscriptions bigint NOT NULL,
    characters bigint NOT NULL
);
CREATE TABLE public.xfilter_seats (
    worker_group text NOT NULL,
    client_id text NOT NULL,
    worker text NOT NULL,
    state text NOT NULL
);
CREATE TABLE public.xfilter_store (
    format integer,
    revision bigint,
    purged bigint
);
CREATE TABLE public.xfilter_subscriptions (
    revision bigint NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL,
    xpath text NOT NULL,
    options text NOT NULL,
    created double precision NOT NULL,
    expires double precision,
    error text
);
INSERT INTO public.xfilter_owners VALUES ('desk', 1, 27);
INSERT INTO public.xfilter_owners VALUES ('shop', 5, 291);
INSERT INTO public.xfilter_store VALUES (1, 9, 0);
INSERT INTO public.xfilter_subscriptions VALUES (1, 'shop/cheap', 'active', '//book[price < 30]/title', '{}', 1798134867.8285358, NULL, NULL);
INSERT INTO public.xfilter_subscriptions VALUES (2, 'shop/café', 'active', '//b:title[. = ''Nœuds'']', '{"feed":"books/+","namespaces":{"b":"urn:books"}}', 1798134867.8429015, NULL, NULL);
INSERT INTO public.xfilter_subscriptions VALUES (3, 'shop/notice', 'active', '//book', '{"ignore_namespaces":true,"deliver":"notice","ttl":"36500d"}', 1798134867.8545952, 4951734867.854595, NULL);
INSERT INTO public.xfilter_subscriptions VALUES (4, 'shop/whole', 'active', '//book[count(price) = 1]', '{"deliver":"document"}', 1798134867.8655808, NULL, NULL);
INSERT INTO public.xfilter_subscriptions VALUES (5, 'desk/news', 'active', '//item/title', '{"feed":"news"}', 1798134867.8889596, NULL, NULL);
INSERT INTO public.xfilter_subscriptions VALUES (7, 'shop/gone', 'removed', '', '{}', 1798134867.9145749, NULL, NULL);
INSERT INTO public.xfilter_subscriptions VALUES (9, 'shop/runaway', 'quarantined', '//*[count(//*[count(//*[count(//*[count(//*) > 1]) > 1]) > 1]) > 1]', '{"feed":"wide"}', 1798134867.9232771, NULL, 'its evaluation on a document of wide passed the deadline of 1 s. Simplify the query, and subscribe again');
ALTER TABLE ONLY public.xfilter_notices
    ADD CONSTRAINT xfilter_notices_pkey PRIMARY KEY (revision);
ALTER TABLE ONLY public.xfilter_owners
    ADD CONSTRAINT xfilter_owners_pkey PRIMARY KEY (owner);
ALTER TABLE ONLY public.xfilter_seats
    ADD CONSTRAINT xfilter_seats_pkey PRIMARY KEY (worker_group, client_id);
ALTER TABLE ONLY public.xfilter_subscriptions
    ADD CONSTRAINT xfilter_subscriptions_key_key UNIQUE (key);
ALTER TABLE ONLY public.xfilter_subscriptions
    ADD CONSTRAINT xfilter_subscriptions_pkey PRIMARY KEY (revision);
CREATE INDEX xfilter_expiry ON public.xfilter_subscriptions USING btree (expires) WHERE (expires IS NOT NULL);
CREATE INDEX xfilter_notices_key ON public.xfilter_notices USING btree (key);
CREATE INDEX xfilter_tombstones ON public.xfilter_subscriptions USING btree (created) WHERE (state = 'removed'::text);
