insert into customer (id, name, email, avatar) values
  (0, 'A former customer', 'former@shop.invalid', 'defaults/avatar.svg'),
  (1, 'Mina Okafor', 'mina@example.com', 'avatars/4f9c.svg'),
  (2, 'Tomas Lindqvist', 'tomas@example.org', 'defaults/avatar.svg'),
  (10, 'Jasmina Petrovic', 'jasmina@example.com', 'avatars/b27e.svg');

insert into product values
  (1, 'Cast-iron teapot', 48.00),
  (2, 'Sencha, 100 g', 9.50),
  (3, 'Stoneware cup', 14.00);

insert into purchase values
  (101, 1, '2025-03-02', '14 Alder Row, Leeds'),
  (102, 2, '2025-03-09', 'Kvarngatan 3, Uppsala'),
  (103, 1, '2025-06-21', '14 Alder Row, Leeds'),
  (104, 10, '2025-07-04', 'Lipova 8, Novi Sad');

insert into purchase_item values (101, 1, 1), (101, 2, 2), (102, 3, 4), (103, 2, 3), (104, 1, 1);

insert into review values
  (1, 1, 1, 5, 'Mina from Leeds', 'Keeps the tea warm through my whole night shift.'),
  (2, 3, 2, 4, 'Tomas', 'Smaller than it looks, but lovely.'),
  (3, 1, 10, 3, 'J. P.', 'Heavy.');

insert into newsletter values ('Mina@Example.com', '2025-03-02'), ('jasmina@example.com', '2025-07-04');
