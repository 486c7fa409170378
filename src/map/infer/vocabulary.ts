/** What English names usually mean in a schema. Every word is in the singular. */

const words = (text: string): Set<string> => new Set(text.trim().split(/\s+/));

/** People who use a product, the likeliest subject first. */
export const SUBJECTS = words(`user customer member person client patient student subscriber account player guest
  buyer shopper donor candidate applicant learner rider passenger visitor contact lead profile`);

/** People who work on other people's rows. */
export const STAFF = words(`staff employee admin administrator agent operator clerk cashier rep representative
  salesperson technician teacher instructor tutor coach doctor physician nurse driver courier worker`);

export const OTHER_PEOPLE = words('author actor seller host recipient signer attendee participant invitee prospect');

/** Rows that stand for the same person as the subject's row, in some capacity. */
export const PERSONAS = words('profile userprofile member membership participant');

/** Things that several people share, or that are a business's. */
export const GROUPS = words(`team organization organisation org company workspace tenant group community guild club
  department store shop channel room forum household family school clinic branch office vendor supplier merchant
  partner site config configuration`);

export const MEMBERSHIPS = words('member membership participant collaborator');

/** Roles: what a column that points at a person calls them. */
export const AUTHORS = words(`author poster writer uploader commenter voter subscriber follower holder attendee
  participant requester submitter applicant`);
export const AUTHORING = words('authored posted written uploaded submitted requested owned placed');
export const CREATING = words('created creator added opened reported reporter sent');
export const PARTIES = words(`sender from recipient receiver to addressee buyer seller payer payee caller callee
  lender borrower host guest rider passenger`);
export const AGENTS = words(`assignee assigned assigner approver reviewer moderator manager supervisor editor updater
  modifier inviter referrer granter grantor revoker resolver verifier actor mentor sponsor parent boss last
  impersonator`);

/** A row between two people that means nothing once either has gone, and one that the other still needs. */
export const RELATIONS = words(`follow following follower friend friendship block mute relationship connection match
  favorite favourite`);
export const EXCHANGES = words('message conversation chat thread call order transfer payment');

/** Tables whose rows are for their recipient alone. */
export const NOTICES = words('notification alert reminder');

/** Things that are handed to a person for a time. */
export const LENT = words('seat desk license licence asset laptop locker equipment slot');

/** Things that a row uses or passed through. Pointing at one does not make the row a part of it. */
export const USED = words(`address image photo picture avatar file upload blob attachment medium asset category
  tag label template theme coupon discount card method plan product location status type folder change changeset
  revision commit import batch`);

/** What a person's row points at and is theirs, unless it is shared. The second kind needs personal columns too. */
export const BELONGINGS = words('address avatar blob');
export const DETAILS = words('profile detail info card phone credential');

/** Rows that may be written by, or be about, someone who has no account. */
export const GUEST_ROWS = words('comment reply review message response submission invite invitation signature booking');

export const SUPPRESSIONS = words(`suppression suppressed unsubscribe unsubscribed optout blocklist blacklist denylist
  blocked banned ban`);

export const RECORDS_BY_LAW = words('invoice payment receipt refund transaction payout');

export const COPIES = words('backup bak archive archived old copy legacy tmp temp staging snapshot');

/** Before `user_id` and the like, these mean that it is another system's. */
export const FOREIGN_SYSTEMS = words(`external remote provider legacy oauth sso stripe paypal braintree paddle github
  gitlab google facebook twitter apple slack discord telegram shopify salesforce hubspot zendesk intercom`);

/** Names of a column that holds the address of the person whom the row is about. */
export const OWN_ADDRESS = words(`address addr mail user customer guest subscriber member author recipient to
  destination login username identifier primary normalized canonical`);
