# yaml-language-server: $schema=../../efface.schema.json
version: 1

policy:
  regulation: gdpr
  grace: 14d

subjects:
  customer:
    store: shop
    table: customer
    identifiers: { id: id, email: email }
    protect: [{ id: 0 }] # the placeholder that inherits reviews

stores:
  shop:
    type: postgres
    url: ${SHOP_URL}
    impersonal: [product]
    tables:
      customer:
        erase: delete
        softDelete: { deleted_at: now, active: { value: false } }
        files: [{ column: avatar, store: media }]
      purchase:
        ownedBy: [{ column: customer_id, table: customer }]
        erase: delete
      purchase_item:
        ownedBy: [{ column: purchase_id, table: purchase }]
        erase: delete
      review: # the stars stay, so that ratings do not change
        ownedBy: [{ column: author_id, table: customer }]
        erase: anonymize
        set: { author_id: { value: 0 }, signature: null, body: null }
        keep: [product_id, stars]
      newsletter:
        ownedBy: [{ column: address, identifier: customer.email }]
        erase: delete

  media:
    type: folder
    path: ./media
    prefixes: ["uploads/{customer.id}/"]
    keys: ["receipts/{shop.purchase.id}.txt"]
    protect: ["defaults/"]
