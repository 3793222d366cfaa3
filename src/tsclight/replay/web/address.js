// The moment, the view and the chosen junction, kept in the page's address so that a reload or a link has them.

function readAddress(player) {
  const given = new URLSearchParams(location.hash.slice(1));
  player.seek(Number(given.get("t")) || 0);
  if (player.junctionIds.includes(given.get("junction"))) player.select(given.get("junction"));
  const view = (given.get("view") ?? "").split("_").map(Number);
  if (view.length === 3 && view.every(Number.isFinite) && view[2] > 0) player.cameras[0].moveTo(...view);
  return given.has("t");
}

function writeAddress(player) {
  const { x, y, zoom } = player.cameras[0];
  const kept = new URLSearchParams({ t: Math.floor(player.time) });
  if (zoom !== 1 || x || y) kept.set("view", [x.toFixed(0), y.toFixed(0), zoom.toFixed(2)].join("_"));
  if (player.details.id !== null) kept.set("junction", player.details.id);
  if (location.hash !== `#${kept}`) history.replaceState(null, "", `#${kept}`);
}
