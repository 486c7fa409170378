/** Small applications as their frameworks lay them out. Ann is 1 and Bob is 2. */

export const RAILS = `
create table users (id bigint primary key, email varchar(255) not null unique, encrypted_password varchar(255), invited_by_id bigint);
create table posts (id bigint primary key, author_id bigint not null, title varchar(255), approved_by bigint);
create table comments (id bigint primary key, post_id bigint not null, user_id bigint not null, parent_id bigint, body text);
create table tags (id bigint primary key, name varchar(255));
create table taggings (id bigint primary key, post_id bigint not null, tag_id bigint not null);
create table follows (id bigint primary key, follower_id bigint not null, followed_user_id bigint not null, created_at timestamp);
create table active_storage_blobs (id bigint primary key, filename varchar(255));
create table active_storage_attachments (id bigint primary key, name varchar(255), record_type varchar(255) not null, record_id bigint not null, blob_id bigint not null);
create table orders (id bigint primary key, user_id bigint, email varchar(255), stripe_user_id bigint);
create table line_items (id bigint primary key, order_id bigint not null, quantity int);
create table newsletter (id bigint primary key, address varchar(255));
create table schema_migrations (version varchar(255) primary key);
insert into users values (1, 'ann@example.com', 'x', null), (2, 'bob@example.com', 'y', 1);
insert into posts values (1, 2, 'By Bob', 1), (2, 1, 'By Ann', 2);
insert into comments values (1, 1, 1, null, 'Ann asks'), (2, 1, 2, 1, 'Bob answers'), (3, 2, 1, null, 'Ann adds');
insert into tags values (1, 'news');
insert into taggings values (1, 1, 1), (2, 2, 1);
insert into follows values (1, 1, 2, null), (2, 2, 1, null);
insert into active_storage_blobs values (1, 'a.png'), (2, 'b.png'), (3, 'c.png'), (4, 'd.png');
insert into active_storage_attachments values (1, 'avatar', 'User', 1, 1), (2, 'avatar', 'User', 2, 2), (3, 'cover', 'Post', 1, 3), (4, 'cover', 'Post', 2, 4);
insert into orders values (1, 1, 'ann@example.com', 2), (2, null, 'Ann@example.com', null), (3, 2, 'bob@example.com', 1);
insert into line_items values (1, 1, 1), (2, 2, 1), (3, 3, 1);
insert into newsletter values (1, 'bob@example.com'), (2, 'ann@example.com');`;

export const DJANGO = `
create table auth_user (id int primary key, password varchar(128) not null, username varchar(150) not null unique, email varchar(254) not null);
create table auth_group (id int primary key, name varchar(150) not null);
create table auth_user_groups (id int primary key, user_id int not null references auth_user, group_id int not null references auth_group);
create table django_content_type (id int primary key, app_label varchar(100), model varchar(100));
create table django_admin_log (id int primary key, object_id text, content_type_id int references django_content_type, user_id int not null references auth_user);
create table accounts_userprofile (id int primary key, user_id int not null unique references auth_user, phone varchar(20));
create table shop_product (id int primary key, name text, created_by_id int references auth_user);
create table shop_order (id int primary key, profile_id int not null references accounts_userprofile, total int);
create table shop_orderitem (id int primary key, order_id int not null references shop_order, product_id int not null references shop_product, quantity int);
create table shop_review (id int primary key, reviewer_id int not null references auth_user, product_id int not null references shop_product, body text);
insert into auth_user values (1, 'x', 'ann', 'ann@example.com'), (2, 'y', 'bob', 'bob@example.com');
insert into auth_group values (1, 'editors');
insert into auth_user_groups values (1, 1, 1), (2, 2, 1);
insert into django_admin_log values (1, '2', null, 1);
insert into accounts_userprofile values (1, 2, '555'), (2, 1, '556');
insert into shop_product values (1, 'Tea', 1);
insert into shop_order values (1, 1, 5), (2, 2, 6);
insert into shop_orderitem values (1, 1, 1, 1), (2, 2, 1, 1);
insert into shop_review values (1, 1, 1, 'Good'), (2, 2, 1, 'Bad');`;

export const PRISMA = `
create table "User" (id text primary key, email text not null unique, name text);
create table "Account" (id text primary key, "userId" text not null references "User" on delete cascade, "providerAccountId" text not null);
create table "VerificationToken" (token text primary key, identifier text not null);
create table "Post" (id int primary key, title text, "authorId" text references "User" on delete set null);
create table "Category" (id int primary key, name text);
create table "_CategoryToPost" ("A" int not null references "Category" on delete cascade, "B" int not null references "Post" on delete cascade, unique ("A", "B"));
create table "_PostToUser" ("A" int not null references "Post" on delete cascade, "B" text not null references "User" on delete cascade, unique ("A", "B"));
create table "AuditLog" (id int primary key, payload jsonb, "watcherIds" text[], "userIds" text[]);
insert into "User" values ('u1', 'ann@example.com', 'Ann'), ('u2', 'bob@example.com', 'Bob');
insert into "Account" values ('a1', 'u1', 'a2'), ('a2', 'u2', 'a1');
insert into "VerificationToken" values ('t1', 'ann@example.com'), ('t2', 'bob@example.com');
insert into "Post" values (1, 'By Ann', 'u1'), (2, 'By Bob', 'u2');
insert into "Category" values (7, 'News');
insert into "_CategoryToPost" values (7, 1), (7, 2);
insert into "_PostToUser" values (2, 'u1');
insert into "AuditLog" values (1, '{"by": {"email": "ann@example.com"}, "zelda": {"email": "bob@example.com"}}', null, '{u1,u2}'), (2, '{"by": {"email": "bob@example.com"}}', null, '{u2}');`;
