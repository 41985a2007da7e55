// The browser's storage, which may be off or full. Projects are in IndexedDB, and their files beside them by digest.

/** @param {string} key */
export function stored(key) {
  try {
    return localStorage.getItem(`epimesa.${key}`);
  } catch {
    return null;
  }
}

/** Returns whether the value could be stored. @param {string} key @param {string} value */
export function store(key, value) {
  try {
    localStorage.setItem(`epimesa.${key}`, value);
    return true;
  } catch {
    return false;
  }
}

/** Models' texts as 1.7 and 1.8 kept them, the newest first. @param {"drafts" | "applied"} list @returns {(NamedText & {key: string})[]} */
export function earlierTexts(list) {
  try {
    return JSON.parse(stored(list) ?? "[]");
  } catch {
    return [];
  }
}

/** @param {"drafts" | "applied"} list @param {string} key */
export function forgetEarlierText(list, key) {
  const all = earlierTexts(list);
  if (all.some((one) => one.key === key)) store(list, JSON.stringify(all.filter((one) => one.key !== key)));
}

/** @param {Model} model */
export const earlierKeyOf = (model) => `${model.name}-${model.version}`;

export const newId = () => Array.from(crypto.getRandomValues(new Uint32Array(2)), (part) => part.toString(36)).join("");

/** @template T @param {IDBRequest<T>} request @returns {Promise<T>} */
const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

/** @type {Promise<IDBDatabase> | null} */
let opening = null;

function database() {
  if (opening) return opening;
  const request = indexedDB.open("epimesa", 1);
  request.onupgradeneeded = () => {
    request.result.createObjectStore("projects", { keyPath: "id" });
    request.result.createObjectStore("contents");
  };
  return (opening = resultOf(request));
}

/**
 * Runs `work` in one transaction, so that no other tab's changes come in between and it is done fully or not at all.
 * @template T @param {IDBTransactionMode} mode @param {(projects: IDBObjectStore, contents: IDBObjectStore) => Promise<T>} work
 */
async function inTransaction(mode, work) {
  const transaction = (await database()).transaction(["projects", "contents"], mode);
  const done = new Promise((resolve, reject) => {
    transaction.oncomplete = resolve;
    transaction.onabort = () => reject(transaction.error);
  });
  const [result] = await Promise.all([work(transaction.objectStore("projects"), transaction.objectStore("contents")), done]);
  return result;
}

/** The stored projects, the newest first. @returns {Promise<Kept[]>} */
export async function keptProjects() {
  const all = await inTransaction("readonly", (projects) => resultOf(projects.getAll())).catch(() => []);
  return all.sort((one, other) => other.saved - one.saved);
}

/** The contents of a project's files, by digest. @param {Kept} kept @returns {Promise<Map<string, ArrayBuffer>>} */
export async function contentsOf({ digests }) {
  const found = await inTransaction("readonly", (_, contents) => Promise.all(digests.map((one) => resultOf(contents.get(one)))));
  return new Map(digests.flatMap((digest, index) => (found[index] ? [[digest, found[index]]] : [])));
}

/**
 * Stores a project, and returns what was stored. If another tab has saved it since `revision`, a copy with a new id is stored.
 * @param {Kept} kept @param {Map<string, ArrayBuffer>} files @param {(name: string) => string} nameOfCopy
 */
export function keepProject(kept, files, nameOfCopy) {
  return inTransaction("readwrite", async (projects, contents) => {
    /** @type {Kept | undefined} */
    const earlier = await resultOf(projects.get(kept.id));
    const isCopy = !!earlier && earlier.revision !== kept.revision;
    const known = earlier?.project.name ?? kept.project.name; // The front page may have renamed it.
    const name = isCopy ? nameOfCopy(known || kept.title) : known;
    const saved = { ...kept, id: isCopy ? newId() : kept.id, revision: kept.revision + 1, project: { ...kept.project, name } };
    projects.put(saved);
    for (const digest of kept.digests) {
      if (files.has(digest) && !(await resultOf(contents.count(digest)))) contents.put(files.get(digest), digest);
    }
    return saved;
  });
}

/** @param {string} id @param {string} name */
export function renameProject(id, name) {
  return inTransaction("readwrite", async (projects) => {
    const kept = await resultOf(projects.get(id));
    if (kept) projects.put({ ...kept, project: { ...kept.project, name } });
  });
}

/** Deletes a project, and every file that no other project uses. @param {string} id */
export function deleteProject(id) {
  return inTransaction("readwrite", async (projects, contents) => {
    projects.delete(id);
    const inUse = new Set((await resultOf(projects.getAll())).flatMap((kept) => kept.digests));
    for (const digest of await resultOf(contents.getAllKeys())) if (!inUse.has(digest)) contents.delete(digest);
  });
}
