// Reads the service's own ZIPs, whose entries are stored uncompressed with their sizes in front.

const ENTRY_MARK = 0x04034b50;
const ENTRY_HEAD_BYTES = 30;

/** @param {Blob} zip */
export async function unzip(zip) {
  const files = [];
  for (let start = 0; ; ) {
    const head = new DataView(await zip.slice(start, start + ENTRY_HEAD_BYTES).arrayBuffer());
    if (head.getUint32(0, true) !== ENTRY_MARK) return files;
    const nameEnd = start + ENTRY_HEAD_BYTES + head.getUint16(26, true);
    const name = await zip.slice(start + ENTRY_HEAD_BYTES, nameEnd).text();
    const dataStart = nameEnd + head.getUint16(28, true);
    start = dataStart + head.getUint32(18, true);
    files.push(new File([zip.slice(dataStart, start)], name));
  }
}
