function show(id, text) {
  document.getElementById(id).textContent = text;
}

function connect() {
  var source = new EventSource('/events');

  source.onopen = function () {
    show('state', 'open, over ' + source.transport);
  };

  source.onerror = function (event) {
    show('state', event.message);
  };

  source.onmessage = function (event) {
    var reading = JSON.parse(event.data);
    show('cpu', reading.cpu + '%');
    show('memory', reading.memory + '%');
    show('last-id', event.lastEventId);
  };

  source.addEventListener('channel.gap', function () {
    show('gap', 'Some readings were lost: the server could not replay them.');
  });

  return source;
}

// The rest keeps this site within a browser's six connections, as workbench/connections.js describes.

var resume = document.getElementById('resume');

var storage = {};
try {
  localStorage.endlessStream = '';
  storage = localStorage;
} catch (error) {
  console.warn('Without storage, this tab cannot take turns with the others.', error);
}

/** Calls `use` once a spare connection is free. It is free again when `use` calls back. */
function withSpareConnection(use) {
  if (!navigator.locks) return use(function () {});
  show('state', 'waiting for a free connection. A browser has only six for all of its tabs.');
  navigator.locks.request('spare connection 1', function () {
    return new window.Promise(use);
  });
}

/** Reads the feed until another tab opens a stream. */
function takeTurn() {
  var claim = (storage.endlessStream = String(Math.random()));
  var close;
  resume.hidden = true;

  window.onstorage = function () {
    if (storage.endlessStream === claim) return;
    if (close) close();
    show('state', 'paused, because another tab has opened a stream. A browser has only six connections.');
    resume.hidden = false;
  };

  withSpareConnection(function (release) {
    if (storage.endlessStream !== claim) return release();
    show('state', 'connecting');
    var source = connect();
    close = function () {
      source.close();
      release();
    };
  });
}

resume.onclick = takeTurn;
takeTurn();
