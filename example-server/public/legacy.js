var source = new EventSource('/events');

function show(id, text) {
  document.getElementById(id).textContent = text;
}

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
